// Runs as a process of its own, because the library prints its progress to stdout, which belongs to our data.
import { MongoBinary } from 'mongodb-memory-server-core';
import { messageOf } from '../../support/errors.js';

const [version, downloadDir] = process.argv.slice(2);
try {
  process.send?.({ path: await MongoBinary.getPath({ version, downloadDir, checkMD5: true }) });
} catch (error) {
  process.send?.({ error: messageOf(error).split('\n', 2).join(' ') });
}
