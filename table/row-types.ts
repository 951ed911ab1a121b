// The types that follow a table's rows through its verbs.
import type { Row } from './column/rows.js';
import type { ScalarType } from './column/schema.js';

/** The row type of a bare `Table`, whose columns the compiler does not know. */
// biome-ignore lint/suspicious/noExplicitAny: only `any` lets a typed table and a bare one stand in for each other.
export type Untyped = any;

/** Gives `Result`, unless the compiler does not know the columns of `T`. */
export type IfTyped<T, Result> = 0 extends 1 & T
  ? Untyped
  : string extends keyof T
    ? Untyped
    : { [Name in keyof Result]: Result[Name] };

/** The rows of a `Table<T>`. */
export type RowOf<T> = 0 extends 1 & T ? Row : T;

/** The name of a column of a `Table<T>`. */
export type ColumnName<T> = keyof RowOf<T> & string;

/** Any name, since it may differ in letter case and spaces. An editor offers the columns of `T`. */
export type AnyName<T> = (keyof T & string) | (string & {});

/** One or more names of columns. */
export type ColumnNames<Name> = Name | readonly Name[];

/** A column to sort by, alone or with its direction. */
export type SortColumn<T> = ColumnName<T> | readonly [ColumnName<T>, 'asc' | 'desc'];

/** A name as columns are matched: in lower case, and without spaces. */
type Loose<Name extends string> = Name extends `${infer Start} ${infer Rest}`
  ? Loose<`${Start}${Rest}`>
  : Lowercase<Name>;

/** The columns of any member of the union `T`, as they are matched. A type without any has them all. */
type LooseNames<T> = T extends unknown
  ? [ColumnName<T>] extends [never]
    ? string
    : Loose<ColumnName<T>>
  : never;

/** Those of `Names` that match no column of `T`. `string` and patterns such as `c${number}` may match. */
type Unmatched<T, Names extends string> = Names extends keyof T
  ? never
  : Record<never, never> extends Record<Names, unknown>
    ? never
    : Loose<Names> extends LooseNames<T>
      ? never
      : Names;

/**
 * As the type of `this`, it refuses a call with `Problem` in the message, unless that is `never`.
 * TypeScript rejects a value that has none of the members of a type whose members are all optional.
 * It skips that rule while `Problem` depends on a type parameter, so generic code still compiles.
 */
type Refusal<Problem extends string> = NoInfer<{ [Text in Problem]?: unknown }>;

/** Refuses a name that matches no column of `T`. */
export type CheckNames<T, Names extends string> = Refusal<
  string extends keyof RowOf<T> ? never : `no column ${Unmatched<T, Names>}`
>;

/** The types of column that can hold a `V`. */
type TypesOf<V> = unknown extends V
  ? ScalarType | 'vector'
  : V extends null | undefined
    ? never
    : V extends ArrayLike<number | null>
      ? 'vector'
      : { [Type in ScalarType]: Overlap<V, Scalars[Type], Type> }[ScalarType];

type Overlap<A, B, Result> = A extends B ? Result : B extends A ? Result : never;

interface Scalars {
  number: number;
  string: string;
  boolean: boolean;
  time: Date;
}

/** Gives `Problem` if both lists of types are known, and have none in common. */
type IfApart<A, B, Problem> = [A & B] extends [never]
  ? [A] extends [never]
    ? never
    : [B] extends [never]
      ? never
      : Problem
  : never;

/** Refuses a function whose results, `V`, can never be of the column's type. */
export type CheckResult<V, Type> = Refusal<
  IfApart<
    TypesOf<V>,
    Type extends 'json' ? ScalarType | 'vector' : Type extends string ? Type : 'vector',
    `the result has the type ${TypesOf<V>}`
  >
>;

/** Refuses a function that returns a promise, which is always truthy. */
export type CheckNotAsync<V> = Refusal<
  0 extends 1 & V ? never : V extends PromiseLike<unknown> ? 'the function cannot be async' : never
>;

/** Refuses two tables in which one of the columns `Names` has different types. */
export type CheckSameTypes<T, U, Names> = Refusal<
  Names extends keyof T & keyof U & string
    ? IfApart<TypesOf<T[Names]>, TypesOf<U[Names]>, `the types of ${Names} differ`>
    : never
>;

/** Refuses the row type `T` for records that have none of its columns, unless all are optional. */
export type CheckRecords<T, R> = Refusal<
  Record<never, never> extends T
    ? never
    : string extends keyof R
      ? never
      : IfApart<LooseNames<T>, LooseNames<R>, `no column ${ColumnName<T>}`>
>;

/** A value that may be missing. A missing number is NaN, and a missing vector holds NaN. */
export type OrMissing<V> = [V] extends [number] | [Float64Array] ? V : V | null;

/** Gives `Result` if every one of `Names` is spelled exactly as a column of `T`. */
export type IfColumns<T, Names, Result> = [Names] extends [keyof T] ? IfTyped<T, Result> : Untyped;

/** The rows after the column `Name` has been set to values of type `V`. */
export type WithColumn<T, Name extends string, V> = string extends Name
  ? Untyped
  : IfTyped<T, Omit<T, Name> & Record<Name, V>>;

/** What `JSON.parse` gives for the text of a `V`, so that a Date is a string. */
type Parsed<V> = V extends { toJSON(): infer Json }
  ? Json
  : V extends readonly (infer Item)[]
    ? Parsed<Item>[]
    : V extends ArrayBufferView
      ? Record<number, number>
      : V extends object
        ? { [Key in keyof V]: Parsed<V[Key]> }
        : V;

/** The values of a column of this type that a function computes as `V`. */
export type Computed<
  Type extends ScalarType | 'json' | { vector: number },
  V,
> = Type extends 'number'
  ? number
  : Type extends 'json'
    ? 0 extends 1 & V
      ? V
      : V extends undefined
        ? null
        : Parsed<V>
    : Type extends ScalarType
      ? Scalars[Type] | (V extends null | undefined ? null : never)
      : Float64Array;

/** The names of the columns that can be summed. */
type NumericName<T> = 0 extends 1 & T
  ? string
  : {
      [Name in ColumnName<T>]: [NonNullable<RowOf<T>[Name]>] extends [string | Date] ? never : Name;
    }[ColumnName<T>];

/** An aggregate function and its column, such as `['sum', 'kwh']`. `['count']` counts rows. */
export type Aggregate<T = Untyped> =
  | readonly ['count']
  | readonly ['sum' | 'mean' | 'stddev' | 'median', NumericName<T>]
  | readonly ['quantile', NumericName<T>, number]
  | readonly ['count' | 'countDistinct' | 'min' | 'max' | 'first' | 'last' | 'list', ColumnName<T>];

/** The rows that a window's aggregate covers. By default, those from the first to the current one. */
type Frame = { rows: number | 'all' } | { span: string | number };

/** A function of a window, such as `['rowNumber']`, `['lag', 'kwh', 1]` or `['mean', 'kwh', { rows: 7 }]`. */
export type WindowFunction<T = Untyped> =
  | readonly ['rowNumber' | 'rank' | 'denseRank']
  | readonly ['lag' | 'lead', ColumnName<T>, number?]
  | readonly ['count', Frame?]
  | readonly ['sum' | 'mean' | 'stddev', NumericName<T>, Frame?]
  | readonly ['count' | 'min' | 'max' | 'first' | 'last', ColumnName<T>, Frame?];

/** The value that an aggregate or a window's function gives. Times in a list are ISO text. */
export type ResultOf<T, Fn> = Fn extends readonly [
  infer Kind,
  infer Column extends keyof T,
  ...unknown[],
]
  ? Kind extends 'min' | 'max' | 'first' | 'last' | 'lag' | 'lead'
    ? OrMissing<T[Column]>
    : Kind extends 'list'
      ? (NonNullable<T[Column]> extends Date ? string : NonNullable<T[Column]>)[]
      : number
  : number;

/** The rows after a window has added the columns `Functions`. */
export type Windowed<T, Functions> = string extends keyof Functions
  ? Untyped
  : IfTyped<
      T,
      Omit<T, keyof Functions> & {
        -readonly [Name in keyof Functions]: ResultOf<T, Functions[Name]>;
      }
    >;

/** The rows of a pivot. Only values that are written out as literals give known names. */
export type Pivoted<T, Keys, Values, Fn> = [Values] extends [string | number | boolean | null]
  ? number extends Values
    ? Untyped
    : WithColumn<IfTyped<T, Pick<T, Keys & keyof T>>, `${Values}`, ResultOf<T, Fn>>
  : Untyped;

/** An element of a list or a vector. */
export type ElementOf<List> = NonNullable<List> extends ArrayLike<infer Item> ? Item : Untyped;

/** The rows that `agg` makes: the keys, and then the aggregates. */
export type Aggregated<T, Keys, Aggregates> = string extends keyof Aggregates
  ? Untyped
  : IfTyped<
      T,
      Pick<T, Keys & keyof T> & {
        -readonly [Name in keyof Aggregates]: Aggregates[Name] extends readonly [
          'min' | 'max' | 'first' | 'last',
          infer Column extends keyof T,
        ]
          ? [Keys] extends [never]
            ? OrMissing<T[Column]>
            : T[Column]
          : ResultOf<T, Aggregates[Name]>;
      }
    >;

type Optional<T> = { [Name in keyof T]: OrMissing<T[Name]> };

/** The columns that a join adds: the right's but for the keys, with a suffix if the left has the name. */
type Added<Left, Right, Keys, Suffix extends string> = {
  [Name in keyof Right as Name extends Keys
    ? never
    : Name extends keyof Left & string
      ? `${Name}${Suffix}`
      : Name]: Right[Name];
};

/** The rows of a join. */
export type Joined<Left, Right, Keys, How, Suffix extends string> = [How] extends ['semi' | 'anti']
  ? Left
  : 0 extends 1 & IfTyped<Right, Right>
    ? Untyped
    : IfTyped<
        Left,
        ([How] extends ['inner' | 'left' | 'cross']
          ? Left
          : {
              [Name in keyof Left]: Name extends Keys & keyof Right
                ? Left[Name] | Right[Name]
                : OrMissing<Left[Name]>;
            }) &
          ([How] extends ['inner' | 'right' | 'cross']
            ? Added<Left, Right, Keys, Suffix>
            : Optional<Added<Left, Right, Keys, Suffix>>)
      >;
