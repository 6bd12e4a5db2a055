// Greedy up to the last "@", because people paste passwords without escaping their "@" and "/".
const URL_PASSWORD = /([a-z][a-z0-9+.-]*:\/\/[^\s:/@]*:)\S*@/gi;
const SECRET_PARAMETER = /([?&][\w.-]*(?:password|token|secret|signature|authMechanismProperties)[\w.-]*=)[^&\s"']*/gi;

/** Hides the credentials of every URL in `text`. */
export const redact = (text: string): string => text.replace(URL_PASSWORD, '$1***@').replace(SECRET_PARAMETER, '$1***');

/** Keeps text from a file or a server from steering the terminal it is shown on. */
export const printable = (text: string): string => text.replace(/[^\P{Cc}\n]/gu, '\uFFFD');
