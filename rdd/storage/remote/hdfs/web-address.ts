// Finds the web address of a name node, which hdfs:// paths do not give.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { RddError } from '../../../errors.js';
import { elementsNamed, parseXml, textIn } from '../xml.js';

const DEFAULT_PORTS = { http: 9870, https: 9871 };

function readHadoopConfig(folder: string): Map<string, string> {
  const settings = new Map<string, string>();
  for (const name of ['core-site.xml', 'hdfs-site.xml']) {
    let text = '';
    try {
      text = readFileSync(join(folder, name), 'utf8');
    } catch {
      // Either file may hold the address, and the other may be missing.
    }
    for (const property of elementsNamed(parseXml(text), 'property'))
      settings.set(textIn(property, 'name')?.trim() ?? '', textIn(property, 'value')?.trim() ?? '');
  }
  return settings;
}

function fromHadoopConfig(authority: string, folder: string): string[] {
  const settings = readHadoopConfig(folder);
  const get = (name: string): string | undefined =>
    settings.get(name)?.replace(/\$\{(.+?)\}/g, (text, inner) => settings.get(inner) ?? text);
  const hostOf = (address: string): string => address.replace(/:\d+$/, '');
  const defaultService = hostOf(/^hdfs:\/\/([^/]+)/.exec(get('fs.defaultFS') ?? '')?.[1] ?? '');
  const service = hostOf(authority) || defaultService;
  const scheme = get('dfs.http.policy') === 'HTTPS_ONLY' ? 'https' : 'http';
  const key = `dfs.namenode.${scheme}-address`;
  const nameNodes = get(`dfs.ha.namenodes.${service}`)?.split(',');
  // A name node that listens on every interface is reached at the host of its RPC address.
  const addressOf = (id: string): string | undefined => {
    const host = hostOf(get(`dfs.namenode.rpc-address.${id}`) ?? service);
    return get(`${key}.${id}`)?.replace(/^0\.0\.0\.0/, host);
  };
  let addresses = nameNodes?.map((node) => addressOf(`${service}.${node.trim()}`));
  addresses ??= [addressOf(service)];
  const plain = get(key) ?? `0.0.0.0:${DEFAULT_PORTS[scheme]}`;
  // The plain setting describes the default cluster, and says nothing of another that a path names.
  const isDescribed = settings.has(key) && (!defaultService || hostOf(plain) === service);
  if (!addresses[0] && (service ? service === defaultService || isDescribed : isDescribed))
    addresses = [plain];
  return addresses.flatMap((address) =>
    address ? [`${scheme}://${address.replace(/^0\.0\.0\.0/, service)}`] : [],
  );
}

/** Lists the web addresses of the name nodes for a URL's scheme and authority. */
export function webAddresses(scheme: string, authority: string, configured?: string): string[] {
  if (scheme !== 'hdfs') {
    const web = scheme === 'swebhdfs' ? 'https' : 'http';
    const address = `${web}://${authority}${/:\d+$/.test(authority) ? '' : `:${DEFAULT_PORTS[web]}`}`;
    if (authority !== '' && URL.canParse(address)) return [address];
    throw new RddError(
      `A ${scheme}:// path needs the name node, as in ${scheme}://host:9870/path.`,
    );
  }
  if (configured) return [configured.replace(/\/$/, '')];
  const folder = process.env.HADOOP_CONF_DIR;
  const addresses = folder ? fromHadoopConfig(authority, folder) : [];
  if (addresses.length > 0 && addresses.every((address) => URL.canParse(address))) return addresses;
  throw new RddError(
    `The web address of hdfs://${authority} is not known. Write the path as webhdfs://host:9870/…, ` +
      'give "webhdfs" in the cluster config, or set HADOOP_CONF_DIR to the folder of hdfs-site.xml.',
  );
}
