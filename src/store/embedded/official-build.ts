import type { AnyOS, LinuxOS } from 'mongodb-memory-server-core/lib/util/getos/index.js';

export interface Platform {
  os: AnyOS;
  arch: string;
}

function isDebian(os: AnyOS): os is LinuxOS {
  const { dist = '', id_like = [] } = os as Partial<LinuxOS>;
  const family = [dist, ...id_like].join();
  return /debian/i.test(family) && !/ubuntu/i.test(family);
}

/** The platform whose build of MongoDB runs on this one. The downloader would ask for builds that were never made. */
export function platformOfBuild({ os, arch }: Platform, version: string, glibc = ''): Platform {
  // Windows on ARM has no build, and runs x64 programs.
  if (os.os === 'win32') return { os, arch: 'x64' };
  if (!isDebian(os)) return { os, arch };

  // Testing and unstable have no number, and a derivative's is its own. Debian 12 came with glibc 2.36.
  const isBefore12 = os.dist === 'debian' ? parseInt(os.release) < 12 : parseInt(glibc.split('.')[1]) < 36;
  const hasOpenSsl3 = !isBefore12;
  // Debian has builds for x64 only: of 7.0 and later for Debian 12, and of up to 7.0 for Debian 11.
  const hasBuild = arch === 'x64' && (hasOpenSsl3 ? parseInt(version) >= 7 : parseInt(version) <= 7);
  const debian: LinuxOS = { os: 'linux', dist: 'debian', release: hasOpenSsl3 ? '12' : '11' };
  if (hasBuild) return { os: debian, arch };
  // These Ubuntus have the same OpenSSL, and a C library that is no newer.
  const ubuntu: LinuxOS = { os: 'linux', dist: 'ubuntu', release: hasOpenSsl3 ? '22.04' : '20.04' };
  return { os: ubuntu, arch };
}
