// Runs on a thread of its own, because SQLite may hold the main one for minutes.
import { Socket } from 'node:net';

// The parent never writes to standard input, which closes when it dies, however it dies.
new Socket({ fd: 0, readable: true, writable: false })
  .on('error', () => undefined)
  .on('close', () => process.kill(process.pid, 'SIGKILL'))
  .resume();
