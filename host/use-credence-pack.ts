// What a bundler for Workers or a browser gets in place of the host. Its name is in the bundler's error.
throw new Error(
  'this package needs Node. For Workers and the like, run `credence pack`, and import the folder that it writes',
);

export {};
