export { addRows as addBlock, emptyMoments as noMoments } from '../../linalg/moments.js'; // SHIM
