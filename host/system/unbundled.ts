// The first import of each entry point. In a bundle, later ones would fail with errors that name no remedy.
if (!/\/host\/system\/unbundled\.[jt]s(?:\?|$)/.test(String(import.meta.url))) {
  throw new Error(
    'Credence has been bundled, and cannot find its files. Mark it as external, or run `credence pack` and bundle the folder that it writes',
  );
}

export {};
