import { existsSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import test from 'ava';
import { startLoopbackCluster } from '../../../scripts/cluster-demo/loopback.js';
import { startSsh2Server } from '../../../scripts/cluster-demo/ssh2-server.js';
import { ownContext } from '../../support/context.js';
import { EXAMPLE, errorsOf } from '../../support/dencast-example.js';
import { tempFolder } from '../../support/folder.js';
import { descendants, onceEmpty, start, survivors } from '../../support/processes.js';

const SMALL = [...EXAMPLE, '--plants', '2', '--days', '45', '--no-tune'];

test.serial("examples/dencast.ts gives the same errors on the demo's three hosts", async (t) => {
  const [cwd, home] = [tempFolder(t), tempFolder(t)];
  const env = { ...process.env, HOME: home };
  const script = ['--import', import.meta.resolve('tsx'), resolve('scripts/cluster-demo.ts')];
  const demo = start(t, [process.execPath, ...script], { cwd, env });
  const [, config] = await demo.prints(/npm start -- --cluster (\S+)/);
  const servers = descendants(demo.child.pid);

  const remote = await errorsOf(t, [...SMALL, '--cluster', join(cwd, config)], { env });
  t.deepEqual(remote, await errorsOf(t, SMALL));
  for (const host of ['node1', 'node2', 'node3']) {
    t.true(existsSync(join(cwd, '.demo-cluster', host, 'home/.cache/rdd-ts')));
  }

  process.kill(-demo.child.pid, 'SIGINT');
  t.is((await demo.done).code, 0);
  t.deepEqual(await onceEmpty(() => survivors(servers)), []);
  t.deepEqual(readdirSync(cwd), []);
  t.false(existsSync(join(home, '.ssh')));
});

test.serial("ssh2's server can stand in for sshd", async (t) => {
  const { config, stop } = await startLoopbackCluster(tempFolder(t), startSsh2Server);
  t.teardown(stop);
  const sc = await ownContext(t, { cluster: config });
  t.is(sc.workers.length, 3);
  t.is(await sc.range(0, 999, 1, 6).repartition(5).count(), 999);
});
