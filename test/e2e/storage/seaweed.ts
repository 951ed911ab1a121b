// SeaweedFS from conda-forge as a real S3 server. It checks signatures, and sends no telemetry.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { AwsV4Signer } from 'aws4fetch';
import { startDaemon } from '../../../scripts/cluster-demo/daemon.js';
import { ACCESS_KEY, SECRET_KEY } from '../../support/aws.js';

const PREFIX = resolve('.cache/seaweedfs');
const WEED = join(PREFIX, 'bin/weed');
const PORT_FLAGS = ['master', 'volume', 'filer', 's3'].flatMap((name) => [
  `-${name}.port`,
  `-${name}.port.grpc`,
]);

function install() {
  if (existsSync(WEED)) return;
  const args = [
    'create',
    '-y',
    '-q',
    '-p',
    PREFIX,
    '--override-channels',
    '-c',
    'conda-forge',
    'seaweedfs',
  ];
  execFileSync('micromamba', args, { stdio: ['ignore', 2, 2] });
}

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/**
 * Starts a server with the bucket `data` in `folder`. `inside` wraps each command, to run it in a
 * network namespace, where S3 then listens on `address`.
 */
export async function startSeaweed(
  folder,
  { inside = (...command) => command, address = '127.0.0.1' } = {},
) {
  install();
  const identities = join(folder, 'identities.json');
  const credentials = [{ accessKey: ACCESS_KEY, secretKey: SECRET_KEY }];
  const actions = ['Admin', 'Read', 'Write', 'List', 'Tagging'];
  writeFileSync(
    identities,
    JSON.stringify({ identities: [{ name: 'test', credentials, actions }] }),
  );
  const ports = await freePorts(PORT_FLAGS.length);
  const command = [
    ...[WEED, '-logtostderr', 'server', `-dir=${folder}`, '-ip=127.0.0.1', '-ip.bind=127.0.0.1'],
    ...[
      '-master.telemetry=false',
      '-master.peers=none',
      '-master.volumeSizeLimitMB=1024',
      '-volume.max=30',
      '-volume.minFreeSpace=100MiB',
      '-volume.preStopSeconds=0',
    ],
    ...['-s3', `-s3.config=${identities}`, `-s3.ip.bind=${address}`, '-s3.port.iceberg=0'],
    ...[`-filer.localSocket=${folder}/filer.sock`, `-s3.localSocket=${folder}/s3.sock`],
    ...PORT_FLAGS.map((flag, i) => `${flag}=${ports[i]}`),
  ];
  const environment = { PATH: process.env.PATH, HOME: folder };
  const daemon = await startDaemon(inside(...command), /Start Seaweed S3 API Server/, environment);
  const endpoint = `http://${address}:${ports[PORT_FLAGS.indexOf('-s3.port')]}`;

  /** Sends a request with curl, and returns the body. */
  async function request(method, path) {
    const keys = { accessKeyId: ACCESS_KEY, secretAccessKey: SECRET_KEY };
    const signer = new AwsV4Signer({
      ...keys,
      method,
      url: endpoint + path,
      service: 's3',
      signQuery: true,
    });
    const retries = ['--retry', '20', '--retry-connrefused', '--retry-delay', '1'];
    const [program, ...args] = inside(
      'curl',
      '-sSf',
      '--noproxy',
      '*',
      ...retries,
      '-X',
      method,
      (await signer.sign()).url.href,
    );
    return execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe' });
  }
  await request('PUT', '/data');
  return { ...daemon, endpoint, request };
}
