// A user's program. Each expected error shows that the declarations say something.
import * as game from "./game.js";
import { QpkFile, type Pose } from "./qpack-player.js";

const input = { number: 1, name: "Zoë", move: { x: 1, y: 0 }, aim: 0, fire: true };
const packet = game.decodePacket(game.input.encodePacket(input));
const name: string = packet.values.name;
const receiver = new game.arena.Receiver({ reliable: true });
const { ids, position }: { ids: Float64Array; position: Float64Array } = receiver.state().player;

export function unused(socket: WebSocket, file: QpkFile): Pose {
  socket.send(receiver.ack());
  const big: bigint[] = new game.arena.Receiver({ bigIds: true }).changes(0, 1).shot.spawned;
  // @ts-expect-error: fire is a boolean
  game.input.encode({ ...input, fire: big.length });
  // @ts-expect-error: a shot has no id, and so no packets
  game.shot.encodePacket({ position: [0, 0] });
  // @ts-expect-error: there is no such kind
  receiver.sample(1).players;
  return file.player("walk").sample(0);
}

try {
  new QpkFile(new Uint8Array(3));
} catch (error) {
  console.log(name, String(ids.length + position.length), (error as Error).name);
}
