import { toText } from '../../src/values/tags';
import { destinationMistakes } from './destination-mistakes';
import { fleetMistakes } from './fleet-headers';
import { misplacedKeys } from './misplaced-keys';
import type { Settings } from './settings';
import { OTLP, SETTINGS } from './settings-table';
import { COMMENT } from './variables';

const SIGNS_OF_DAMAGE: [sign: RegExp, advice: string][] = [
  [/\ufffd/, 'is not valid UTF-8. Save its env file in that encoding'],
  [/\r\w+=/, 'holds the lines after it. Save its env file with LF or CRLF line ends'],
  [COMMENT, "holds ' # ' and what follows. If that is a comment, put it on a line of its own"],
];

/** What a loader of env files may have done to a value, where that cannot be undone with certainty. */
function damagedValues({ resolved, variables }: Settings): string[] {
  return [...resolved].flatMap(([path, { source, value }]): string[] => {
    if (!variables.has(source.split(',')[0]) || SETTINGS[path].secret || path.startsWith(`${OTLP}.tls`))
      return [];
    const text = typeof value === 'object' ? Object.values(value as object).join() : toText(value);
    const advice = SIGNS_OF_DAMAGE.find(([sign]): boolean => sign.test(text))?.[1];
    return advice === undefined ? [] : [`${source} ${advice}.`];
  });
}

/** Settings that are accepted, but will probably not do what was meant. */
export function likelyMistakes(settings: Settings): string[] {
  return [
    ...misplacedKeys(settings),
    ...destinationMistakes(settings),
    ...fleetMistakes(settings),
    ...damagedValues(settings),
  ];
}
