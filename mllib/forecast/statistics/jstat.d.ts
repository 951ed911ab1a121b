declare module 'jstat' {
  const jStat: {
    normal: { cdf(x: number, mean: number, deviation: number): number };
    chisquare: { cdf(x: number, freedom: number): number };
    tukey: { inv(probability: number, groups: number, freedom: number): number };
  };
  export default jStat;
}
