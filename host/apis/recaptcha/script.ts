/** Served as /recaptcha/enterprise.js. It offers the two calls of Google's script that score-based keys use. */
export const SCRIPT: string = `(() => {
  const source = new URL(document.currentScript.src);
  const enterprise = {
    ready: (callback) => void setTimeout(callback),
    async execute(siteKey = source.searchParams.get('render'), { action } = {}) {
      const body = JSON.stringify({ siteKey, action, automated: navigator.webdriver === true });
      const response = await fetch(new URL('token', source), { method: 'POST', body, credentials: 'omit', referrerPolicy: 'origin' });
      const answer = await response.json();
      if (!response.ok) throw new Error(answer.error.message);
      return answer.token;
    },
  };
  globalThis.grecaptcha = { enterprise };
})();
`;
