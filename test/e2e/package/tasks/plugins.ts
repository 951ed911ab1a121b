import 'dayjs/locale/de.js';
import dayjs from 'dayjs';
import timezone from 'dayjs/plugin/timezone.js';
import utc from 'dayjs/plugin/utc.js';

const ZONE = 'America/Lima';
dayjs.extend(utc);
dayjs.extend(timezone);
dayjs.tz.setDefault(ZONE);

export { dayjs };
