declare module 'saxen' {
  /** A streaming XML parser. It passes text on without decoding its entities. */
  export class Parser {
    on(
      event: 'openTag',
      handle: (name: string, attributes: () => Record<string, string | undefined>) => void,
    ): void;
    on(event: 'closeTag' | 'text' | 'cdata', handle: (text: string) => void): void;
    on(event: 'error', handle: (error: Error) => void): this;
    /** Parses a whole document, and returns its error, if it has one. */
    parse(xml: string): Error | null;
    write(xml: string): void;
    end(): void;
  }
}
