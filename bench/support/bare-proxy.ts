// The least that a Node proxy can do: two workers on undici's dispatch, with no checks and no log.
import cluster from 'node:cluster';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { Pool } from 'undici';

const [port, origin] = process.argv.slice(2);

if (cluster.isPrimary) {
  cluster.fork();
  cluster.fork();
} else {
  const pool = new Pool(`http://127.0.0.1:${origin}`);
  const forward = (
    { method = 'GET', url = '/', rawHeaders }: IncomingMessage,
    response: ServerResponse,
    body?: Buffer,
  ) =>
    pool.dispatch(
      { method, path: url, headers: rawHeaders, body },
      {
        onConnect() {},
        onHeaders: (status, headers) =>
          Boolean(
            response.writeHead(
              status,
              headers.map((part) => part.toString('latin1')),
            ),
          ),
        onData: (chunk) => response.write(chunk) || true,
        onComplete: () => void response.end(),
        onError: () => void response.destroy(),
      },
    );
  const server = createServer((request, response) => {
    if (request.method !== 'POST') return forward(request, response);
    // For small bodies this is quicker than a stream.
    const chunks: Buffer[] = [];
    request
      .on('data', (chunk) => chunks.push(chunk))
      .on('end', () => forward(request, response, Buffer.concat(chunks)));
  });
  server.listen(Number(port), '127.0.0.1');
}
