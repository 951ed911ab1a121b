// Codecs for well-known values whose properties cannot simply be copied. The names and the encoded
// data are part of the stored format.
import { CREATE_IN_TASK } from './classes.js';
import { NotSerializable } from './not-serializable.js';

// biome-ignore lint/suspicious/noExplicitAny: these libraries are not dependencies, so they have no types here.
type Foreign = any;

/** Converts the instances of one class to plain data and back. */
export interface NamedCodec {
  /** For a package's class, the package and the export, as in `luxon:DateTime`. */
  name: string;
  /** Whether the class travels with the data, because this process must find its own copy of it. */
  needsClass?: boolean;
  encode(value: Foreign): unknown;
  decode(data: Foreign, type: Foreign): unknown;
}

const decimal = (name: string): NamedCodec => ({
  name,
  needsClass: true,
  // The text has every digit whatever the settings, but it omits the sign of zero.
  encode: (value) => value.toExponential().replace(/^(?=0e)/, value.s < 0 ? '-' : ''),
  decode: (text, Type) => new Type(text),
});

/** Luxon's invalid values are encoded as an object, and its valid ones as an array. */
const luxon = (name: string, { encode, decode }: Omit<NamedCodec, 'name'>): NamedCodec => ({
  name: `luxon:${name}`,
  needsClass: true,
  encode: (value) =>
    value.isValid ? encode(value) : { reason: value.invalidReason, why: value.invalidExplanation },
  decode: (data, Type) =>
    Array.isArray(data) ? decode(data, Type) : Type.invalid(data.reason, data.why),
});

function zoneName({ type, name }: Foreign): string {
  if (type === 'iana' || type === 'fixed') return name;
  if (type === 'system') return type;
  throw new NotSerializable('has a time zone of its own class', 'Use registerCodec.');
}

const SAMPLES: Record<string, unknown[]> = {
  DateTimeFormat: [0, 1_720_013_645_678, 1_704_110_400_000],
  NumberFormat: [0, -0.012345, 1_234_567.891],
};

function intl(kind: string): NamedCodec {
  const decode = ({ locale, ...options }: Foreign): Foreign =>
    new (Intl as Foreign)[kind](locale, options);
  const behaviour = (value: Foreign): string =>
    JSON.stringify([value.resolvedOptions(), SAMPLES[kind]?.map((each) => value.format(each))]);
  const checked = new WeakSet<object>();
  return {
    name: `Intl.${kind}`,
    decode,
    encode(value) {
      const options = value.resolvedOptions();
      // In some locales the resolved options describe another pattern than the one in use.
      if (checked.has(value) || behaviour(decode(options)) === behaviour(value)) {
        checked.add(value);
        return options;
      }
      throw new NotSerializable(`is an Intl.${kind} whose options cannot be read`, CREATE_IN_TASK);
    },
  };
}

const CODECS: NamedCodec[] = [
  decimal('decimal.js:Decimal'),
  decimal('big.js:Big'),
  luxon('DateTime', {
    encode: (time) => [
      time.toMillis(),
      zoneName(time.zone),
      time.locale,
      time.numberingSystem,
      time.outputCalendar,
      time.loc.weekSettings,
    ],
    decode: ([millis, zone, locale, numberingSystem, outputCalendar, weekSettings], Type) =>
      Type.fromMillis(millis, { zone, locale, numberingSystem, outputCalendar, weekSettings }),
  }),
  luxon('Duration', {
    encode: (span) => [span.toObject(), span.locale, span.numberingSystem, span.conversionAccuracy],
    decode: ([units, locale, numberingSystem, conversionAccuracy], Type) =>
      Type.fromObject(units, { locale, numberingSystem, conversionAccuracy }),
  }),
  luxon('Interval', {
    encode: ({ start, end }) => [start, end],
    decode: ([start, end], Type) => Type.fromDateTimes(start, end),
  }),
  ...'Collator DateTimeFormat DisplayNames ListFormat NumberFormat PluralRules RelativeTimeFormat Segmenter'
    .split(' ')
    .map(intl),
  { name: 'Intl.Locale', encode: String, decode: (tag) => new Intl.Locale(tag) },
  { name: 'TextEncoder', encode: () => null, decode: () => new TextEncoder() },
  {
    name: 'TextDecoder',
    encode: ({ encoding, fatal, ignoreBOM }) => [encoding, fatal, ignoreBOM],
    decode: ([encoding, fatal, ignoreBOM]) => new TextDecoder(encoding, { fatal, ignoreBOM }),
  },
];

/** Returns the library codec with this name, if there is one. */
export function libraryCodecNamed(name: string): NamedCodec | undefined {
  return CODECS.find((codec) => codec.name === name);
}

/** Recognises a value by its shape, because the libraries are not loaded here. */
export function libraryCodecOf(value: object): NamedCodec | undefined {
  const prototype = Object.getPrototypeOf(value);
  const has = (key: string): boolean => Object.hasOwn(value, key);
  const own = (key: PropertyKey): unknown => Object.getOwnPropertyDescriptor(prototype, key)?.value;
  if (has('constructor') && has('s') && has('e') && own('toExponential')) {
    return libraryCodecNamed(has('d') ? 'decimal.js:Decimal' : 'big.js:Big');
  }
  const kind = ['DateTime', 'Duration', 'Interval'].find((name) => has(`isLuxon${name}`));
  if (kind) return libraryCodecNamed(`luxon:${kind}`);
  const tag = own(Symbol.toStringTag);
  return typeof tag === 'string' ? libraryCodecNamed(tag) : undefined;
}
