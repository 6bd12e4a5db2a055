import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { BSON } from 'mongodb';

const OP_MSG = 2013;

/** The body of an OP_MSG, without its document sequences. */
function commandIn(message: Buffer) {
  if (message.readInt32LE(12) !== OP_MSG) return {};
  let at = 20;
  while (message[at] === 1) at += 1 + message.readInt32LE(at + 1);
  return BSON.deserialize(message.subarray(at + 1, at + 1 + message.readInt32LE(at + 1)));
}

function replyTo(request: Buffer, document) {
  const reply = Buffer.concat([Buffer.alloc(21), BSON.serialize(document)]);
  reply.writeInt32LE(reply.length, 0);
  reply.writeInt32LE(request.readInt32LE(4), 8);
  reply.writeInt32LE(OP_MSG, 12);
  return reply;
}

function onMessages(socket: Socket, handle) {
  let pending = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    pending = Buffer.concat([pending, chunk]);
    while (pending.length >= 4 && pending.length >= pending.readInt32LE(0)) {
      const message = pending.subarray(0, pending.readInt32LE(0));
      pending = pending.subarray(message.length);
      handle(message);
    }
  });
}

/** Matches a command by its name, its target, and optionally a pattern in its JSON. */
export const command =
  (name, target = /./, content?: RegExp) =>
  (sent) =>
    name in sent && target.test(sent[name]) && (!content || content.test(JSON.stringify(sent)));

/** A TCP proxy in front of a real mongod that can hold, cut or answer a chosen command. */
export async function startMongoProxy(upstreamUri: string) {
  const { hostname, port } = new URL(upstreamUri);
  const sockets = new Set<Socket>();
  const cutAll = () => sockets.forEach((socket) => socket.destroy());
  let traps = [];
  let mode = 'open';

  const proxy = {
    uri: '',
    commands: [] as any[],
    connections: () => sockets.size / 2,
    /** Called with each command. What it returns is sent back in the server's place. */
    answer: undefined as any,
    /** Resolves once the nth match has been stopped on its way to the server. */
    hold: (matches, nth = 1) => new Promise<any>((caught) => traps.push({ matches, nth, caught })),
    /** `down` closes every connection, and `silent` swallows everything. */
    set(next: 'open' | 'down' | 'silent') {
      mode = next;
      if (next !== 'silent') cutAll();
    },
    reset() {
      traps = [];
      Object.assign(proxy, { commands: [], answer: undefined }).set('open');
    },
    close() {
      server.close();
      cutAll();
    },
  };

  const server = createServer({ noDelay: true }, (client) => {
    if (mode === 'down') return client.destroy();
    const upstream = connect({ host: hostname, port: Number(port), noDelay: true });
    for (const [socket, other] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(socket);
      socket.on('error', () => {}).on('close', () => sockets.delete(socket) && other.destroy());
    }
    let muted = false;
    upstream.on('data', (chunk) => mode === 'open' && !muted && client.write(chunk));
    onMessages(client, (message) => {
      if (mode !== 'open') return;
      const sent = commandIn(message);
      proxy.commands.push(sent);
      const answer = proxy.answer?.(sent);
      if (answer) return client.write(replyTo(message, answer));
      const trap = traps.find((each) => each.matches(sent) && --each.nth === 0);
      if (!trap) return upstream.write(message);
      traps = traps.filter((each) => each !== trap);
      const release = () =>
        new Promise((settle) => {
          if (upstream.destroyed) settle(undefined);
          else upstream.once('data', settle).once('close', settle).write(message);
        });
      trap.caught({
        /** Resolves once the server has answered, or the client has gone, as a worker does when another write fails. */
        release,
        /** Cuts the client off, and keeps the command for a late release. */
        hangUp: () => void client.removeAllListeners('close').destroy(),
        /** The server does the work, and the client never hears of it. */
        async loseReply() {
          muted = true;
          await release();
          client.destroy();
        },
      });
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  proxy.uri = `mongodb://127.0.0.1:${(server.address() as any).port}/?directConnection=true`;
  return proxy;
}
