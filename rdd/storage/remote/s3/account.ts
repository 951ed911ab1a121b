// Finds the endpoint, region and credentials as the AWS command line does.
import { RddError } from '../../../errors.js';

/** The keys that sign a request. */
export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string | undefined;
}

/** How to reach S3, and as whom. */
export interface Account {
  /** The address of a compatible server. Undefined stands for Amazon's. */
  endpoint: URL | undefined;
  region: string;
  /** Resolves to undefined if there are none, and requests are then sent unsigned. */
  credentials(isRenewal: boolean): Promise<Credentials | undefined>;
}

/** Refused requests come in bursts, and one refresh of the credentials serves them all. */
const MIN_REFRESH_INTERVAL_MS = 1000;

function parseEndpoint(text: string | undefined): URL | undefined {
  if (!text) return undefined;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.search) return url;
  throw new RddError(
    'The S3 endpoint in AWS_ENDPOINT_URL or the profile is not valid. Write it as ' +
      'https://host or http://host:port, without a login.',
  );
}

/** The AWS command line also takes the older variable, which the SDK does not. */
const profileName = (): string | undefined =>
  process.env.AWS_PROFILE || process.env.AWS_DEFAULT_PROFILE || undefined;

/** Reads the profile's settings. Nested ones have keys such as `s3.endpoint_url`. */
async function readProfile(): Promise<Record<string, string | undefined>> {
  const { getProfileName, parseKnownFiles } = await import('@smithy/core/config');
  const profiles = await parseKnownFiles({ ignoreCache: true });
  const profile = profiles[getProfileName({ profile: profileName() })] ?? {};
  return { ...profile, ...profiles[`services.${profile.services}`] };
}

/** The SDK's chain: profiles with their roles, SSO and processes, then the container or instance. */
async function providerChain(isExpected: boolean): Promise<Account['credentials']> {
  const { defaultProvider } = await import('@aws-sdk/credential-provider-node');
  const settings = { ignoreCache: true, profile: profileName() };
  let provider = defaultProvider(settings);
  let refreshedAt = -Infinity;
  try {
    await provider();
  } catch (error) {
    if (!isExpected && /from any providers/.test((error as Error).message))
      return async () => undefined;
  }
  return async (isRenewal) => {
    if (isRenewal && performance.now() - refreshedAt > MIN_REFRESH_INTERVAL_MS) {
      refreshedAt = performance.now();
      provider = defaultProvider(settings);
    }
    // The SDK's own message may quote what a credential process printed.
    return provider().catch(() => {
      throw new RddError(
        `The AWS profile "${settings.profile ?? 'default'}" gives no credentials. Check ` +
          'it with "aws sts get-caller-identity", or log in again with "aws sso login".',
      );
    });
  };
}

async function findAccount(): Promise<Account> {
  const { env } = process;
  const profile = await readProfile();
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = env;
  if (!accessKeyId !== !secretAccessKey)
    throw new RddError('Set both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or neither.');
  const sessionToken = env.AWS_SESSION_TOKEN || undefined;
  return {
    endpoint: parseEndpoint(
      env.AWS_ENDPOINT_URL_S3 ||
        env.AWS_ENDPOINT_URL ||
        profile['s3.endpoint_url'] ||
        profile.endpoint_url,
    ),
    region: env.AWS_REGION || env.AWS_DEFAULT_REGION || profile.region || 'us-east-1',
    credentials:
      accessKeyId && secretAccessKey
        ? async () => ({ accessKeyId, secretAccessKey, sessionToken })
        : await providerChain(profileName() !== undefined),
  };
}

let last: { variables: string; account: Promise<Account> } | undefined;

/** Returns the account that the variables name now. */
export function currentAccount(): Promise<Account> {
  const variables = JSON.stringify(
    Object.entries(process.env).filter(([name]) => name.startsWith('AWS_')),
  );
  if (last?.variables !== variables) last = { variables, account: findAccount() };
  return last.account;
}
