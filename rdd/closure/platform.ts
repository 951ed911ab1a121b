import { readFileSync } from 'node:fs';

/** What decides whether a native addon can be loaded. */
export interface Platform {
  /** The system and the processor, as in `linux-x64`, `linuxmusl-arm64` or `darwin-arm64`. */
  name: string;
  /** The version of Node's C++ interface, which matters to addons that do not use Node-API. */
  abi: string;
}

function usesMusl(): boolean {
  try {
    return readFileSync('/proc/self/maps', 'utf8').includes('ld-musl');
  } catch {
    return false;
  }
}

let own: Platform | undefined;

/** Returns the platform of this process. */
export function ownPlatform(): Platform {
  own ??= {
    name: `${process.platform}${usesMusl() ? 'musl' : ''}-${process.arch}`,
    abi: process.versions.modules,
  };
  return own;
}
