/** Returns where a path of the driver is in a host's copy of its packages. Without one, it is the same. */
export function mirroredPath(mirror: string | undefined, path: string): string {
  return mirror ? mirror + path.replace(/^(\w):/, '/$1').replaceAll('\\', '/') : path;
}
