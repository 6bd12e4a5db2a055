// The only module that reaches into the driver, which has no public way to send documents that are already
// encoded. So its version is pinned, what is used here is checked at start-up, and decoding again is the fallback.
import { createRequire } from 'node:module';
import { BSON, ObjectId, type Document } from 'mongodb';

interface Sequence {
  push(document: Document, bytes: Uint8Array): number;
}

interface Commands {
  DocumentSequence: new (field: string) => Sequence;
  OpMsgRequest: new (database: string, command: Document, options: object) => { toBin(): Uint8Array[] };
}

/** Room in front of a send buffer for the command and the message's headers. */
const HEADROOM_BYTES = 4096;

const withHeadroom = new WeakSet<ArrayBufferLike>();

type Concat = (chunks: Uint8Array[]) => Uint8Array;
type SequenceMaker = (bytes: Uint8Array) => Sequence;

const loadCommands = (): Commands => createRequire(import.meta.url)('mongodb/lib/cmap/commands') as Commands;

/** For our own buffers, writes what comes before them into their headroom. Other joins are left to `copy`. */
const joiningInPlace =
  (copy: Concat): Concat =>
  (chunks) => {
    const body = chunks.at(-1);
    if (!body || !withHeadroom.has(body.buffer)) return copy(chunks);
    const head = copy(chunks.slice(0, -1));
    if (head.length > body.byteOffset) return copy(chunks);
    const joined = Buffer.from(body.buffer, body.byteOffset - head.length, head.length + body.length);
    joined.set(head);
    return joined;
  };

/** A buffer that `sendWithoutCopying` applies to, provided that the documents begin at its start. */
export function allocateSendBuffer(bytes: number): Buffer {
  const whole = Buffer.allocUnsafeSlow(HEADROOM_BYTES + bytes);
  withHeadroom.add(whole.buffer);
  return whole.subarray(HEADROOM_BYTES);
}

/** Has the driver make a message of two encoded documents. Says how they got into it, if they did. */
function trySending(make: SequenceMaker): 'in_place' | 'copied' | 'broken' {
  try {
    const sample = Buffer.concat([BSON.serialize({ a: 1 }), BSON.serialize({ b: 2 })]);
    const section = Buffer.concat([Buffer.from([1, 14 + sample.length, 0, 0, 0]), Buffer.from('documents\0'), sample]);
    const buffer = allocateSendBuffer(sample.length).fill(sample);
    const { OpMsgRequest } = loadCommands();
    const request = new OpMsgRequest('test', { insert: 'test', documents: make(buffer) }, {});
    const message = BSON.ByteUtils.concat(request.toBin());
    const isWhole =
      BSON.NumberUtils.getInt32LE(message, 0) === message.length && section.equals(message.subarray(-section.length));
    if (!isWhole) return 'broken';
    return message.buffer === buffer.buffer ? 'in_place' : 'copied';
  } catch {
    return 'broken';
  }
}

function findSequenceMaker(): SequenceMaker | undefined {
  let commands: Commands | undefined;
  const make: SequenceMaker = (bytes) => {
    const sequence = new (commands ??= loadCommands()).DocumentSequence('documents');
    sequence.push({}, bytes);
    return sequence;
  };
  return trySending(make) === 'broken' ? undefined : make;
}

/** Wraps encoded documents for the `documents` of a command. Undefined if this driver cannot take them. */
export const asDocumentSequence = findSequenceMaker();

/**
 * The driver copies a batch three times, each time to put a header before it, and that garbage costs a fifth of a
 * worker's time. This patches the driver to write the headers in front instead, and says whether that works.
 * Each thread has a driver of its own, so call it only in a thread that runs no code but ours.
 */
export function sendWithoutCopying(): boolean {
  if (!asDocumentSequence) return false;
  const copy = BSON.ByteUtils.concat;
  Reflect.set(BSON.ByteUtils, 'concat', joiningInPlace(copy));
  const works = trySending(asDocumentSequence) === 'in_place';
  if (!works) Reflect.set(BSON.ByteUtils, 'concat', copy);
  return works;
}

const LITERAL = '$literal';

/** The library lets an id write its own bytes. This one writes an array's, and mends the type before its name. */
function disguisedAsId(array: Uint8Array): Document {
  function serializeInto(buffer: Uint8Array, at: number): number {
    buffer[at - LITERAL.length - 2] = BSON.BSONType.array;
    buffer.set(array, at);
    return array.length;
  }
  return { [LITERAL]: Object.assign(new ObjectId(), { serializeInto }) };
}

export const decodedLiteral = (array: Uint8Array): Document => ({
  [LITERAL]: Object.values(BSON.deserialize(array, { promoteValues: false })),
});

function disguiseWorks(): boolean {
  const sample = BSON.serialize({ 0: { a: 1 }, 1: { b: 2 } });
  try {
    return Buffer.compare(BSON.serialize(disguisedAsId(sample)), BSON.serialize(decodedLiteral(sample))) === 0;
  } catch {
    return false;
  }
}

/** The expression for an array that is already encoded. */
export const asLiteral = disguiseWorks() ? disguisedAsId : decodedLiteral;
