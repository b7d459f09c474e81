// node:url: the standard's classes alone.
const both = { URL, URLSearchParams };
const { URL: Url, URLSearchParams: Parameters } = both;

export { Parameters as URLSearchParams, Url as URL };
export default both;
