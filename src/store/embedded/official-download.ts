// Runs as a process of its own, because the library prints its progress to stdout, which belongs to our data.
import { MongoBinary } from 'mongodb-memory-server-core';
import { getOS } from 'mongodb-memory-server-core/lib/util/getos/index.js';
import { messageOf } from '../../support/errors.js';
import { platformOfBuild } from './official-build.js';

const [version, downloadDir] = process.argv.slice(2);
try {
  const { header } = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
  const platform = platformOfBuild({ os: await getOS(), arch: process.arch }, version, header.glibcVersionRuntime);
  process.send?.({ path: await MongoBinary.getPath({ ...platform, version, downloadDir, checkMD5: true }) });
} catch (error) {
  process.send?.({ error: messageOf(error).split('\n', 2).join(' ') });
}
