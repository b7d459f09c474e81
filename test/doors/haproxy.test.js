import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { seeded } from '../../bench/support/measure.js';
import { controlFrame, FRAME, readFrame } from '../../host/doors/haproxy/frames.js';
import { eventually, later, serve, WEB } from '../support/index.js';

const HELLO = controlFrame(FRAME.hello, { 'supported-versions': '2.0', 'max-frame-size': 16_380 });

test('numbers of every size come back as they were written', () => {
  const numbers = [0, 239, 240, 2287, 2288, 264_431, 264_432, 33_818_863, 33_818_864, 2 ** 32 - 1];
  const frame = controlFrame(FRAME.hello, Object.fromEntries(numbers.map((number) => [`n${number}`, number])));
  expect([...readFrame(frame.subarray(4)).payload.pairs().values()]).toEqual(numbers);
});

test('what is no SPOP is told so and ended, and no frame brings the door down', async () => {
  const server = await serve({ plugin: [WEB], haproxy: { listen: 0 }, serve: { workers: 1 } });
  async function answerTo(bytes) {
    const socket = connect(new URL(server.urls.haproxy).port, '127.0.0.1').on('error', () => {});
    later(() => socket.destroy());
    socket.write(bytes);
    const [answer] = await once(socket, 'data');
    socket.end();
    return answer[4];
  }
  expect(await answerTo('GET / HTTP/1.1\r\n\r\n')).toBe(FRAME.agentDisconnect);
  await eventually(() => expect(server.output).toContain("Only HAProxy's SPOE filter"));
  const random = seeded(22);
  for (let round = 0; round < 200; round++) {
    const rest = Array.from({ length: 1 + random() * 40 }, () => Math.floor(random() ** 3 * 256));
    const notification = Buffer.from([0, 0, 0, 7 + rest.length, FRAME.notify, 0, 0, 0, 1, 1, 1, ...rest]);
    expect(await answerTo(Buffer.concat([HELLO, notification]))).toBe(FRAME.agentHello);
  }
  expect([server.child.exitCode, server.output.includes('exited')]).toEqual([null, false]);
});
