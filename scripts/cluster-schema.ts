// Rewrites cluster.schema.json from the validator. Run `npm run format` afterwards.
import { writeFileSync } from 'node:fs';
import { jsonSchema } from '../rdd/cluster/launchers/settings/schema.js';

writeFileSync('cluster.schema.json', `${JSON.stringify(jsonSchema(), null, 2)}\n`);
