import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, chownSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { freePort, services, until } from './services.js';

/** Neither server runs as root. */
function account() {
  if (process.getuid?.() !== 0) return {};
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  return { uid: id('-u'), gid: id('-g') };
}

const HBA = `local all all trust
hostnossl all tls_only 127.0.0.1/32 reject
hostssl all clear_only 127.0.0.1/32 reject
host all all 127.0.0.1/32 trust
`;

/**
 * A PostgreSQL cluster with a self-signed certificate for the name localhost, and in front of it a PgBouncer in
 * transaction mode, without TLS and with one connection for each role.
 */
export async function startCluster() {
  const home = mkdtempSync(join(tmpdir(), 'segmail-test-'));
  const as = { ...account(), cwd: home };
  if (as.uid !== undefined) chownSync(home, as.uid, as.gid);
  const running: ChildProcess[] = [];
  async function start(program, args, ready) {
    const child = spawn(program, args, as);
    running.unshift(child);
    let output = '';
    child.stderr.on('data', (data) => (output += data));
    await until(() => output.includes(ready) || child.exitCode !== null);
    if (child.exitCode !== null) throw new Error(output);
  }
  async function stop() {
    for (const child of running) if (child.kill('SIGQUIT')) await once(child, 'exit');
    rmSync(home, { recursive: true, force: true });
  }

  for (const name of ['server', 'stranger']) {
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout ${name}.key -out ${name}.crt -subj /CN=localhost`;
    execFileSync(services.openssl!, request.split(' '), { ...as, stdio: 'ignore' });
  }
  chmodSync(join(home, 'server.key'), 0o600);
  execFileSync(services.initdb!, '-D data -U postgres -A trust -E UTF8 --no-locale --no-sync'.split(' '), as);
  writeFileSync(join(home, 'data/pg_hba.conf'), HBA);
  const [port, poolerPort] = [await freePort(), await freePort()];
  const settings = `port=${port} listen_addresses=127.0.0.1 unix_socket_directories=${home} fsync=off ssl=on ssl_cert_file=${home}/server.crt ssl_key_file=${home}/server.key`;
  writeFileSync(join(home, 'roles'), '"postgres" ""\n"segmail" ""\n');
  writeFileSync(
    join(home, 'pgbouncer.ini'),
    `[databases]\n* = host=127.0.0.1 port=${port}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${poolerPort}\n` +
      'unix_socket_dir =\nauth_type = trust\nauth_file = roles\npool_mode = transaction\ndefault_pool_size = 1\n',
  );
  try {
    const flags = settings.split(' ').map((setting) => `--${setting}`);
    await start(join(dirname(services.initdb!), 'postgres'), ['-D', 'data', ...flags], 'ready to accept');
    await start(services.pgbouncer!, ['pgbouncer.ini'], 'process up');
  } catch (error) {
    await stop();
    throw error;
  }
  return { home, port, poolerPort, stop };
}
