export const ACCESS_KEY = 'TESTACCESSKEY0123456';
export const SECRET_KEY = 'test/secret+key0123456789';

/** AWS variables that lead to `endpoint` alone: no file of the user's, and no instance metadata. */
export const awsVariables = (endpoint) => ({
  AWS_ENDPOINT_URL: endpoint,
  AWS_ACCESS_KEY_ID: ACCESS_KEY,
  AWS_SECRET_ACCESS_KEY: SECRET_KEY,
  AWS_REGION: 'us-east-1',
  AWS_CONFIG_FILE: '/dev/null',
  AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
  AWS_EC2_METADATA_DISABLED: 'true',
});

/** Replaces every AWS and Hadoop variable of this process, and so of all that it starts. */
export function useEndpoint(endpoint) {
  for (const name of Object.keys(process.env))
    if (/^(AWS|HADOOP)_/.test(name)) delete process.env[name];
  Object.assign(process.env, awsVariables(endpoint));
}
