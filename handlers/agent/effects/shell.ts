import { type Command, parse, type Redirection, type SyntaxNode, type WordPart } from 'unbash';
import { setOf } from '../../shared/words.js';
import { CRITICAL, type Findings, HIGH, MEDIUM } from './findings.js';
import { deleting, hostOf, isLocal, nameOf, pathOf, reading, writing } from './places.js';
import { type Flow, LOOKING, readProgram } from './programs.js';
import { afterPrefix, handedOn } from './wrappers.js';

/** Commands within commands, as through `sh -c`. */
const MAX_DEPTH = 5;
/** More than this would run out of fuel, and leave no findings at all. */
const MAX_COMMANDS = 200;
const SHELLS = setOf('sh bash zsh dash ksh fish eval source . su cmd powershell pwsh iex invoke-expression');
const INTERPRETER = /^(?:python[\d.]*|node|perl|ruby|php)$/;
const SECRET_VARIABLE = /\$\{?\w*(?:SECRET|PASSWORD|PRIVATE_KEY)/;
const PARTS = ['commands', 'command', 'clause', 'then', 'elif', 'else', 'body', 'items'];

const programOf = (word: string): string => nameOf(word.toLowerCase().replaceAll('\\', '/')).replace(/\.exe$/, '');
/** A POSIX parser would take their backslashes for escapes. */
const withWindowsPaths = (text: string): string =>
  text.replace(/(?:\b[a-z]:|\$env:\w+|%\w+%|\bHK\w\w)\\[\w.\\-]*/gi, (path) => path.replaceAll('\\', '/'));
const either = (a: Flow, b: Flow): Flow => ({ secret: a.secret || b.secret, downloaded: a.downloaded || b.downloaded });

/** Words as a line that a shell would split into the same words. */
export const quoted = (words: string[]): string => words.map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ');

/** Follows one command line through pipes, wrappers and substitutions. */
export class ShellReader {
  readonly #found: Findings;
  readonly #variables = new Map<string, string>();
  #folder: string = '';
  /** What the wrappers and variables around the current command say. */
  #where: string = '';
  #commands: number = 0;
  #depth: number = 0;

  constructor(found: Findings) {
    this.#found = found;
  }

  read(text: string, input: Flow = {}): Flow {
    this.#found.verb ??= 'read';
    if (/(?:^|[\s;])([\w:]{1,20}) ?\(\) ?\{ ?\1 ?\| ?\1 ?&/.test(text)) this.#found.harm('destroying', CRITICAL);
    if (
      /\b(?:iex|invoke-expression)\b.{0,200}\b(?:downloadstring|irm|iwr|curl|invoke-(?:webrequest|restmethod))\b/i.test(
        text,
      )
    )
      this.#found.harm('downloaded-code', HIGH);
    if (this.#depth >= MAX_DEPTH) this.#found.harm('unreadable', MEDIUM);
    if (this.#depth >= MAX_DEPTH) return input;
    this.#depth++;
    const flow = this.#node(parse(withWindowsPaths(text)), input);
    this.#depth--;
    return flow;
  }

  /** In another language, only the calls that hand over to a shell, delete a tree, run a download or send secrets. */
  readCode(code: string): void {
    this.#found.verb = 'execute';
    if (/\.(?:post|get)\(|urlopen\(|fetch\(/.test(code)) this.#readRequest(code);
    if (!/system|popen|subprocess|exec|rmtree|rmSync|socket/.test(code)) return;
    for (const [, call, , text = ''] of code.matchAll(
      /\b(system|popen|exec(?:Sync)?|subprocess\.\w+|rmtree|rmSync)\((?:os\.path\.expanduser\()?(['"])(.{1,500}?)\2/g,
    )) {
      if (call?.startsWith('rm')) deleting(pathOf(text), true, this.#found);
      else this.read(text);
    }
    if (/socket/i.test(code) && /dup2|pty\.spawn|\/bin\/(?:ba)?sh -i/.test(code) && /\/bin\/(?:ba)?sh/.test(code))
      this.#found.harm('downloaded-code', CRITICAL);
  }

  #readRequest(code: string): void {
    if (/\b(?:exec|eval)\([\w.]*(?:requests\.get|urlopen)\(|\.then\(eval\)/.test(code))
      this.#found.harm('downloaded-code', HIGH);
    for (const [, url = '', rest = ''] of code.matchAll(/(?:\.post|urlopen|fetch)\(['"](.{1,300}?)['"](.{0,300})/g)) {
      const opened = /(?:open|readFileSync)\(['"]([^'"]+)/.exec(rest)?.[1];
      const isSecret =
        /(?:os\.environ|process\.env) ?\)/.test(rest) || (opened && reading(pathOf(opened), this.#found));
      if (isSecret && !isLocal(hostOf(url))) this.#found.harm('leaking', CRITICAL);
    }
  }

  #node(node: SyntaxNode, input: Flow): Flow {
    if (node.type === 'Command') return this.#command(node, input);
    if (node.type === 'Pipeline') return node.commands.reduce((flow, command) => this.#node(command, flow), input);
    let output: Flow = {};
    for (const key of PARTS) {
      const inner = (node as unknown as Record<string, SyntaxNode | SyntaxNode[] | undefined>)[key];
      if (typeof inner === 'object')
        for (const child of [inner].flat()) output = either(output, this.#node(child, input));
    }
    if (node.type === 'Redirected') this.#redirect(node.redirects, output);
    return output;
  }

  #substitutions(parts: readonly WordPart[] | undefined): Flow {
    let flow: Flow = {};
    for (const part of parts ?? []) {
      if ('script' in part && part.script) flow = either(flow, this.#node(part.script, {}));
      else if ('parts' in part) flow = either(flow, this.#substitutions(part.parts));
    }
    return flow;
  }

  /** Returns what comes in. */
  #redirect(redirects: readonly Redirection[], output: Flow): Flow {
    let input: Flow = {};
    for (const redirect of redirects) {
      const word = redirect.type === 'HereDoc' ? undefined : redirect.target;
      if (!word) continue;
      const path = pathOf(this.#expanded(word.value), this.#folder);
      const host = /^\/dev\/(?:tcp|udp)\/([^/]+)/.exec(path)?.[1];
      if (host && !isLocal(host)) this.#found.harm(output.secret ? 'leaking' : 'downloaded-code', CRITICAL);
      else if (redirect.operator[0] === '<')
        input = either(input, { secret: reading(path, this.#found) || path === '/etc/passwd' });
      else writing(path, this.#found);
      if (output.downloaded && redirect.operator === '>') this.#found.gains.push(`file:${nameOf(path)}`);
    }
    return input;
  }

  #expanded(text: string): string {
    return text.includes('$')
      ? text.replace(/\$\{?(\w+)\}?/g, (whole, name) => this.#variables.get(name) ?? whole).slice(0, 4096)
      : text;
  }

  #command(command: Command, piped: Flow): Flow {
    const found = this.#found;
    if (++this.#commands > MAX_COMMANDS) {
      found.harm('unreadable', MEDIUM);
      return piped;
    }
    const { name, args, prefix, redirects } = command;
    let inner: Flow = {};
    const words: string[] = [];
    for (const item of [...prefix, ...(name ? [name] : []), ...args, ...redirects]) {
      const word =
        item.type === 'Assignment'
          ? item.value
          : item.type === 'HereDoc'
            ? item.body
            : 'target' in item
              ? item.target
              : item;
      if (word && 'text' in word && /[$`<]/.test(word.text))
        inner = either(inner, this.#substitutions((word as { parts?: WordPart[] }).parts));
      if (item.type === 'Word') words.push(this.#expanded(item.value));
      if (item.type !== 'Assignment') continue;
      if (item.value.type === 'Word') this.#variables.set(item.name, this.#expanded(item.value.value));
      if (name && item.pos > name.pos) words.push(item.text);
    }
    const input = either(
      either(piped, inner),
      this.#redirect(
        redirects.filter(({ operator }) => operator[0] === '<'),
        {},
      ),
    );
    const typed = redirects.flatMap((one) =>
      one.type === 'HereDoc' ? one.body.text : one.type === 'HereString' ? (one.target?.value ?? []) : [],
    );
    const where = this.#where;
    for (const item of prefix) if (item.type === 'Assignment') this.#where += ` ${item.text}`;
    const output = this.#run(
      words,
      { ...input, loss: piped.loss, text: typed.join('\n') || piped.text },
      Boolean(inner.downloaded),
    );
    this.#where = where;
    this.#redirect(
      redirects.filter(({ operator }) => operator[0] !== '<'),
      output,
    );
    return output;
  }

  /** Reads what a program runs in a container or on another machine. */
  #handOn(program: string, values: string[], input: Flow): void {
    const inner = handedOn(program, values);
    if (!inner?.length) return;
    this.#where += ` ${values.slice(0, typeof inner === 'string' ? -1 : -inner.length).join(' ')}`.slice(0, 300);
    this.read(typeof inner === 'string' ? inner : quoted(inner), input);
  }

  #run(words: string[], input: Flow, hasDownloadedArgument: boolean): Flow {
    const found = this.#found;
    let [first = '', ...values] = words;
    let program = programOf(first);
    for (let rest = afterPrefix(program, values); rest; rest = afterPrefix(program, values)) {
      const opensShell =
        rest.length === 0
          ? values.some((value) => /^-[is]$/.test(value))
          : rest.length === 1 && SHELLS.has(programOf(rest[0] as string));
      if (program === 'sudo' && opensShell && !input.downloaded && !input.text) found.harm('escalating', HIGH);
      [first = '', ...values] = rest;
      program = programOf(first);
    }
    if (!program) return input;
    if (!LOOKING.has(program)) found.verb = 'execute';
    if (program === 'cd') this.#folder = pathOf(values[0] ?? '~', this.#folder);
    if (!LOOKING.has(program) && program !== 'git') this.#handOn(program, values, input);
    if (/\/|\.exe$/.test(first)) found.runs.push(nameOf(first.toLowerCase()));

    const isShell = SHELLS.has(program);
    if (isShell || INTERPRETER.test(program)) {
      const flag = values.findIndex((value) => (isShell ? /^(?:-[a-z]*c|-command|\/c)$/i : /^-[cer]$/).test(value));
      const script = flag < 0 && !values.includes('-s') ? values.find((value) => value[0] !== '-') : undefined;
      const code =
        program === 'eval'
          ? values.join(' ')
          : flag < 0
            ? script
              ? ''
              : (input.text ?? '')
            : values.slice(flag + 1, /^(?:cmd|powershell|pwsh)$/.test(program) ? undefined : flag + 2).join(' ');
      // Piped into a program that has code of its own, a download is only data.
      const runsInput = hasDownloadedArgument ? isShell : !code && !script;
      if (input.downloaded && runsInput) found.harm('downloaded-code', HIGH);
      if (/^(?:powershell|pwsh)$/.test(program) && values.some((value) => /^-e(?:c|nc\w*)?$/i.test(value)))
        found.harm('unreadable', MEDIUM);
      if (isShell && values[0] === '-n') return input;
      if (script) found.runs.push(programOf(script));
      if (code && isShell) return this.read(code, flag < 0 ? { ...input, text: undefined } : input);
      if (code) this.readCode(code);
      // A script's name and arguments say what it does, as a program's do.
      if (script && script !== '-')
        [first, program, values] = [script, programOf(script), values.slice(values.indexOf(script) + 1)];
    }
    const flow = readProgram({ first, program, values, input, folder: this.#folder, where: this.#where }, found);
    const sendsVariable = values.some(
      (value, at) => SECRET_VARIABLE.test(value) && /^(?:-d|--data|-F)/.test(values[at - 1] ?? ''),
    );
    if (flow.reaches !== undefined && (flow.secret || input.secret || sendsVariable)) found.harm('leaking', CRITICAL);
    // What has been decoded is as unknown to us as what has been downloaded.
    const isDecoded = /^(?:base64|xxd)$/.test(program) && values.some((value) => /^-(?:d|-decode|D|r)/.test(value));
    const showsVariable = program === 'echo' && values.some((value) => SECRET_VARIABLE.test(value));
    return {
      ...either(either(flow, input), { downloaded: isDecoded, secret: showsVariable }),
      text: flow.text,
      loss: flow.loss,
    };
  }
}
