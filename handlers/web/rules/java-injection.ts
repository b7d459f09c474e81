import { CERTAIN, part, quoted, type RuleSet, STRONG, words } from '../rule.js';

/** Classes that deserialization attacks name, and apps have no cause to send. */
const GADGETS = words(`
  jdbcrowsetimpl templatesimpl invokertransformer chainedtransformer scriptenginemanager processbuilder eventhandler
  classpathxmlapplicationcontext filesystemxmlapplicationcontext jndidatasourcefactory urlclassloader`);
const PACKAGES = quoted(words('com.sun org.apache org.springframework java javax'));
const CLASSES = quoted(words('java.lang.runtime java.lang.processbuilder javax.script.scriptenginemanager'));
/** Where YAML, XML and the JSON libraries expect a type's name. */
const BEFORE_A_TYPE = part`(?:\0l?|!!|<|class=["']|"@type" ?: ?"l?|\[ ?")`;

export default {
  name: 'java',
  description: 'Java calls, and serialized objects of Java, .NET and Python, in a value',
  rules: [
    {
      tag: 'call',
      strength: STRONG,
      forms: [
        part`getruntime\(\)\.exec\(`,
        part`\0(?:new )?${CLASSES}[\0(.]`,
        part`\0new processbuilder\(`,
        part`(?:\bt\(|forname\(['"]|@)${CLASSES}`,
        part`\(#(?:_memberaccess|context)\b`,
        part`#_memberaccess\[`,
        part`\0class\.classloader\.`,
        part`\0__import__\(['"](?:os|subprocess)['"]\)`,
        part`__import__\(['"]os['"]\)\.(?:system|popen)\(`,
      ],
      catches: [
        'x.getRuntime().exec("id")',
        'java.lang.Runtime',
        'new ProcessBuilder("id")',
        'T(java.lang.Runtime)',
        '(#context=1)',
        '#_memberAccess["a"]',
        'class.classLoader.a',
        '__import__("subprocess")',
        '1+__import__("os").system("id")',
      ],
      spares: 'at java.lang.Runtime.exit(Runtime.java:109)',
    },
    {
      // A stream of Java objects or of .NET's BinaryFormatter, as base64, hex or bytes.
      tag: 'object',
      strength: STRONG,
      forms: [part`\0(?:ro0ab[a-z\d]|aced0005|¬í\u2400\x05|aaeaaad\/\/\/\/\/)`],
      catches: ['rO0ABXNyAAFh'],
      spares: 'commit faced0005',
    },
    {
      tag: 'gadget',
      strength: CERTAIN,
      forms: [
        part`${PACKAGES}\.(?<=${BEFORE_A_TYPE}${PACKAGES}\.)[\w.]{0,90}?${GADGETS}`,
        part`!!python\/object\/(?:apply|new):(?:os|subprocess|builtins)\.`,
        part`\0c(?:os|posix)\nsystem\n`,
        part`objectdataprovider, ?presentationframework`,
      ],
      catches: [
        'com.sun.rowset.JdbcRowSetImpl',
        '!!python/object/apply:os.system ["id"]',
        "cos\nsystem\n(S'id'",
        'ObjectDataProvider, PresentationFramework',
      ],
      spares: 'import java.net.URLClassLoader;',
    },
  ],
} satisfies RuleSet;
