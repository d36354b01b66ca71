// The command that applies the slider's threshold.

/** One word of a POSIX shell. */
function posixWord(text: string): string {
  return /^[\w@%+:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** Double quotes serve both of Windows's shells. What either would expand in them goes in PowerShell's single ones. */
function windowsWord(text: string): string {
  if (/^[\w:.\\-]+$/.test(text)) return text;
  return /["“”„$`%!]|\\$/.test(text) ? `'${text.replace(/['‘’‚‛]/g, "$&$&")}'` : `"${text}"`;
}

function decodePath(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

/**
 * The folder is the one in which the page lies, and so is right after the run has been moved or renamed. A page that
 * was served from the web has none, and gives the command for the current folder.
 */
export function thresholdCommand(page: URL, target: string, threshold: string): string {
  const path = page.protocol === "file:" ? decodePath(page.pathname).replace(/(?<=.)\/[^/]*$|(?<=^\/)[^/]*$/, "") : ".";
  const isWindows = page.protocol === "file:" && (page.host !== "" || /^\/[a-z]:/i.test(path));
  const folder = isWindows ? (page.host ? `//${page.host}${path}` : path.slice(1)).replaceAll("/", "\\") : path;
  const word = isWindows ? windowsWord : posixWord;
  return `hsdemix threshold ${word(folder)} --target ${word(target)} --threshold ${threshold}`;
}
