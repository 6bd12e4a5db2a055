import fc from 'fast-check';
import { BSON } from 'mongodb';
import { expect, test } from 'vitest';
import { BsonWriter, indexName, Name } from '../../src/store/encode/bson-writer.js';
import { asLiteral, decodedLiteral } from '../../src/store/encode/driver-internals.js';

const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ size: 'large' }));
const name = fc.oneof(
  fc.constantFrom('trips', 'PUZone', '', '7'),
  text.filter((one) => !one.includes('\0') && one !== '__proto__'),
);
const { document } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(fc.double({ noNaN: true }), fc.integer(), fc.constantFrom(-0, 2 ** 31, -(2 ** 31), 2 ** 53, NaN)),
    fc.oneof(text, fc.boolean(), fc.date({ noInvalidDate: true }), fc.constantFrom(null, undefined)),
    fc.array(tie('value')),
    tie('document'),
  ),
  document: fc.dictionary(name, tie('value'), { noNullPrototype: true, maxKeys: 5 }),
}));

test('a command with documents that were encoded here has the bytes that the bson library would give it', () => {
  expect(asLiteral).not.toBe(decodedLiteral);
  const [writer, start] = [new BsonWriter(), new Name('')];
  fc.assert(
    fc.property(fc.array(document), (documents) => {
      writer.open();
      for (const [index, fields] of documents.entries()) {
        const opened = writer.open(indexName(index));
        writer.fields(fields as object, start);
        writer.close(opened);
      }
      const array = writer.finish();
      const bytesWith = (literal) =>
        Buffer.from(BSON.serialize({ before: 1, literal, after: 2 }, { ignoreUndefined: true })).toString('hex');
      expect(bytesWith(asLiteral(array))).toBe(bytesWith({ $literal: documents }));
      expect(bytesWith(decodedLiteral(array))).toBe(bytesWith({ $literal: documents }));
    }),
  );
});
