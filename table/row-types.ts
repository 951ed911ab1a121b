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

/** One or more names of columns. */
export type ColumnNames<Name> = Name | readonly Name[];

/** A value that may be missing. A missing number is NaN, and a missing vector holds NaN. */
export type OrMissing<V> = [V] extends [number] | [Float64Array] ? V : V | null;

/** Gives `Result` if every one of `Names` is spelled exactly as a column of `T`. */
export type IfColumns<T, Names, Result> = [Names] extends [keyof T] ? IfTyped<T, Result> : Untyped;

/** The rows after the column `Name` has been set to values of type `V`. */
export type WithColumn<T, Name extends string, V> = string extends Name
  ? Untyped
  : IfTyped<T, Omit<T, Name> & Record<Name, V>>;

/** The values of a column of this type that a function computes as `V`. */
export type Computed<Type extends ScalarType | { vector: number }, V> = Type extends 'number'
  ? number
  : Type extends 'string' | 'boolean' | 'time'
    ?
        | { string: string; boolean: boolean; time: Date }[Type]
        | (V extends null | undefined ? null : never)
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
  | readonly ['count' | 'countDistinct' | 'min' | 'max' | 'first' | 'last', ColumnName<T>];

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
          : number;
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
        ([How] extends ['inner' | 'left']
          ? Left
          : {
              [Name in keyof Left]: Name extends Keys & keyof Right
                ? Left[Name] | Right[Name]
                : OrMissing<Left[Name]>;
            }) &
          ([How] extends ['inner' | 'right']
            ? Added<Left, Right, Keys, Suffix>
            : Optional<Added<Left, Right, Keys, Suffix>>)
      >;
