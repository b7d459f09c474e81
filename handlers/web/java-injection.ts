import { CERTAIN, injection, quoted, re, STRONG, words } from './injection.js';

/** Classes that deserialization attacks name, and apps have no cause to send. */
const GADGETS = words(`
  jdbcrowsetimpl templatesimpl invokertransformer chainedtransformer scriptenginemanager processbuilder eventhandler
  classpathxmlapplicationcontext filesystemxmlapplicationcontext jndidatasourcefactory urlclassloader`);
const PACKAGES = quoted(words('com.sun org.apache org.springframework java javax'));
const CLASSES = quoted(words('java.lang.runtime java.lang.processbuilder javax.script.scriptenginemanager'));

export default injection('java', 'Java calls, and serialized objects of Java, .NET and Python, in a value', [
  {
    tag: 'call',
    strength: STRONG,
    pattern: re`getruntime\(\)\.exec\(|\0(?:new )?${CLASSES}[\0(.]|\0new processbuilder\(|(?:\bt\(|forname\(['"]|@)${CLASSES}
      |\(#(?:_memberaccess|context)\b|#_memberaccess\[|\0class\.classloader\.|\0__import__\(['"](?:os|subprocess)['"]\)|__import__\(['"]os['"]\)\.(?:system|popen)\(`,
    literals: words(
      'getruntime() java.lang.runtime processbuilder scriptenginemanager _memberaccess (#context class.classloader. __import__(',
    ),
  },
  {
    // A stream of Java objects or of .NET's BinaryFormatter, as base64, hex or bytes.
    tag: 'object',
    strength: STRONG,
    pattern: re`\0(?:ro0ab[a-z\d]|aced0005|¬í\u2400\x05|aaeaaad\/\/\/\/\/)`,
    literals: ['ro0ab', 'aced0005', '¬í', 'aaeaaad/'],
  },
  {
    tag: 'gadget',
    strength: CERTAIN,
    pattern: re`${PACKAGES}\.(?<=(?:\0l?|!!|<|class=["']|"@type" ?: ?"l?|\[ ?")${PACKAGES}\.)[\w.]{0,90}?${GADGETS}
      |!!python\/object\/(?:apply|new):(?:os|subprocess|builtins)\.|\0c(?:os|posix)\nsystem\n|objectdataprovider, ?presentationframework`,
    literals: [...GADGETS, '!!python/', '\nsystem\n', 'objectdataprovider'],
  },
]);
