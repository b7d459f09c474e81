// Without this, vitest would use the config of the folder above.
export default {};
