import { z } from 'zod';

const LONGEST = 4;
const Name = z.string().refine((name) => name.length <= LONGEST);
export const Tree = z.object({
  name: Name,
  get children() {
    return z.array(Tree).optional();
  },
});
