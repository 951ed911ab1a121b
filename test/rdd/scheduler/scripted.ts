import { Scheduler } from '#rdd/scheduler/scheduler.js';

/** A scheduler whose attempts end only when the test says so. */
export function scripted(slots, policy = {}) {
  const scheduler = new Scheduler({ retries: 3, speculation: true, taskTimeout: 1e9, ...policy });
  const send = (event, now = 0) => {
    const commands = scheduler.handle(event, now);
    const of = (kind) => commands.filter((command) => command.kind === kind);
    return { of, launched: of('launch').map(({ attempt }) => attempt) };
  };
  const blockOf = ({ id, worker, node, partition }) => ({
    worker,
    owner: node.id,
    partition,
    attempt: id,
  });
  const succeed = (attempt, checksum = 1) => {
    const blocks = attempt.node.writesShuffle || attempt.node.storage ? [blockOf(attempt)] : [];
    return send({ kind: 'succeeded', attempt: attempt.id, blocks, checksum });
  };
  const submit = (job, node) =>
    send({ kind: 'submit', job, node, partitions: [...Array(node.partitions).keys()] });
  for (const [i, count] of slots.entries())
    send({ kind: 'workerUp', worker: i + 1, slots: count, host: `host-${i + 1}` });
  return { send, succeed, submit, blockOf };
}
