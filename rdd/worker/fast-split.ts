// V8 leaves compiled code for each call of `split`, which takes twice as long as `indexOf` and
// `slice` do. In a job on text, splitting lines is often the largest cost.

/** Makes this thread's `String.prototype.split` quicker. Its results stay the same. */
export function installFastSplit(): void {
  const builtIn = String.prototype.split as (separator: unknown, limit: unknown) => string[];
  // As a method it has the built-in's name and length, and is no constructor either.
  const { split } = {
    split(this: unknown, separator: unknown, limit: unknown): string[] {
      const isPlain = typeof this === 'string' && typeof separator === 'string' && separator !== '';
      if (!isPlain || limit !== undefined) return builtIn.call(this, separator, limit);
      const parts: string[] = [];
      let from = 0;
      for (let at = this.indexOf(separator); at >= 0; at = this.indexOf(separator, from)) {
        parts.push(this.slice(from, at));
        from = at + separator.length;
      }
      parts.push(this.slice(from));
      return parts;
    },
  };
  Object.defineProperty(String.prototype, 'split', { value: split });
}
