// This file has no function, so V8 may free its script before any job runs.
import Decimal from 'decimal.js';

Decimal.set({ precision: 5 });
