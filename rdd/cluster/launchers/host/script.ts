import { readFileSync } from 'node:fs';
import { HOST_LOCALE, localeVariables } from '../../locale.js';

/** Workers need `zlib.crc32`, which came with these releases and which Node 21 lacks. */
const USABLE_NODE = 'Node 20.15+ or 22.2+';

/** Where version managers and installers put Node, off the PATH of a non-interactive login. */
const NODE_FOLDERS = [
  '"$NVM_DIR"/versions/node/*/bin',
  '"$HOME"/.nvm/versions/node/*/bin',
  '"$HOME"/.config/nvm/versions/node/*/bin',
  '"$HOME"/.local/share/fnm/node-versions/*/installation/bin',
  '"$HOME"/.fnm/node-versions/*/installation/bin',
  '"$HOME"/.volta/tools/image/node/*/bin',
  '"$HOME"/.asdf/installs/nodejs/*/bin',
  '"$HOME"/.local/share/mise/installs/node/*/bin',
  '"$HOME"/.nodenv/versions/*/bin',
  '"$HOME"/n/bin "$HOME"/.local/bin "$HOME"/bin',
  '/usr/local/bin /opt/homebrew/bin /opt/node*/bin /home/linuxbrew/.linuxbrew/bin /snap/bin',
];

/** Quotes any text as a single word for `sh`. */
export function quote(text: string): string {
  return `'${text.replaceAll("'", `'\\''`)}'`;
}

/** Like `quote`, but a leading `~/` means the home folder on the host. */
function hostPath(path: string): string {
  return /^~(\/|$)/.test(path) ? `"$HOME"${quote(path.slice(1))}` : quote(path);
}

/** Returns shell commands that set `$node`, or call `fail` with the remedy. */
function findNode(configured: string | undefined): string {
  const usable = `
    seen=
    usable() {
      version=$("$1" -v 2>/dev/null </dev/null) || return 1
      case $version in
        v20.?.* | v20.1[0-4].* | v21.* | v22.[01].*) ;;
        v[2-9][0-9].* | v[1-9][0-9][0-9].*) node=$1; return 0 ;;
      esac
      seen=" ($1 is $version)"
      return 1
    }`;
  if (configured) {
    return `${usable}
    node=${hostPath(configured)}
    usable "$node" || fail "$node is not ${USABLE_NODE}$seen. Correct \\"node\\" in the cluster config."`;
  }
  return `${usable}
    search() {
      usable node && return 0
      for folder in ${NODE_FOLDERS.join(' ')}; do usable "$folder/node" && return 0; done
      usable "$("\${SHELL:-sh}" -l -c 'command -v node' 2>/dev/null </dev/null | tail -n 1)"
    }
    search || fail "${USABLE_NODE} was not found$seen. Install it, or give its path as \\"node\\" in the cluster config."`;
}

function runModule(name: string): string {
  const source = readFileSync(new URL(name, import.meta.url), 'utf8');
  return `"$node" --input-type=module -e ${quote(source)}`;
}

/**
 * Returns the script that starts the supervisor on a host. It is sent over stdin, so that no login
 * shell or intermediate command can misread its quotes. The braces make `sh` read the whole script
 * before running it, and leave the rest of stdin to the supervisor. A failure prints a line of
 * `marker`, `!` and the cause.
 */
export function supervisorScript(
  marker: string,
  bundleHash: string,
  { node, scratch }: { node?: string; scratch?: string },
): string {
  const { TZ, LC_ALL } = localeVariables();
  // A shell would warn of a locale that the host lacks, though Node has its own data.
  const withLocale = `command -p env ${HOST_LOCALE}="$LC_ALL" TZ=${quote(TZ)} LC_ALL=${quote(LC_ALL)}`;
  return `{
    fail() { printf '\\n%s !%s\\n' ${marker} "$1"; exit 1; }
    ${findNode(node)}
    base=${scratch ? hostPath(scratch) : `\${TMPDIR:-/tmp}`}
    [ -d "$base" ] && [ -w "$base" ] ||
      fail "$base is not a folder that can be written to. Name one as \\"scratch\\" in the cluster config."
    scratch=$base/${marker}
    trap : HUP INT TERM PIPE
    ${withLocale} ${runModule('supervisor.mjs')} ${marker} ${bundleHash} "$scratch"
    status=$?
    rm -rf -- "$scratch" "$scratch.cjs"
    exit $status
  }\n`;
}

/**
 * Returns the script with which a Spark executor connects back to the driver. The key appears on no
 * command line. On failure it prints a line and exits with 0, because Spark would retry a failed
 * task without end.
 */
export function dialerScript(key: Buffer, port: number, node: string | undefined): string {
  return `{
    fail() { printf '%s\\n' "$1"; exit 0; }
    ${findNode(node)}
    RDD_DIAL_KEY=${key.toString('hex')}
    export RDD_DIAL_KEY
    exec ${runModule('dialer.js')} "$RDD_DIAL_HOST" ${port}
  }\n`;
}
