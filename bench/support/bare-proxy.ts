// The least that a Node proxy can do: two workers on undici's dispatch, with no checks and no log.
import cluster from 'node:cluster';
import { createServer } from 'node:http';
import { Pool } from 'undici';

const [port, origin] = process.argv.slice(2);

if (cluster.isPrimary) {
  cluster.fork();
  cluster.fork();
} else {
  const pool = new Pool(`http://127.0.0.1:${origin}`);
  const server = createServer((request, response) => {
    const { method = 'GET', url = '/', rawHeaders } = request;
    pool.dispatch(
      { method, path: url, headers: rawHeaders, body: method === 'POST' ? request : null },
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
  });
  server.listen(Number(port), '127.0.0.1');
}
