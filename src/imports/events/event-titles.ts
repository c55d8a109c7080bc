// What the columns of events and of mail history are called.
import { EMAIL, field, type TableSpec } from '../columns/titles.js';

const OWNER = { email: EMAIL, external_id: field('text') };

export const EVENTS: TableSpec = {
  fields: {
    ...OWNER,
    type: field('text', 'eventtype event eventname'),
    at: field('date', 'timestamp occurredat datetime date time createdat'),
    id: field('text', 'eventid messageid'),
  },
  required: [['email', 'external_id'], ['type'], ['at']],
  others: '',
};

export const HISTORY: TableSpec = {
  fields: {
    ...OWNER,
    campaign_type: field('text', 'type campaign'),
    sent_at: field('date', 'sent sentdate senddate at date timestamp'),
  },
  required: [['email', 'external_id'], ['campaign_type'], ['sent_at']],
};

/**
 * What other products call the fields, the likeliest first. These count only for a field that no title above fills:
 * in a file that can be read without them they are properties, and stored events are recognised by their properties.
 */
export const OTHER_TITLES: Readonly<Record<string, readonly string[]>> = {
  external_id: 'distinctid userid customerid identifiersid identifierscustomerid customer'.split(' '),
  type: 'action activity metricname object'.split(' '),
  at: 'eventtime eventtimestamp originaltimestamp createdutc createddateutc createdatutc created orderdate orderedat processedat paidat'.split(
    ' ',
  ),
  id: ['insertid'],
};

/** For finding the header of a file, and for telling a lone JSON row from an object that wraps the rows. */
export function withOtherOwners(spec: TableSpec): TableSpec {
  const external_id = field('text', 'userid distinctid customerid properties');
  return { ...spec, fields: { ...spec.fields, external_id } };
}
