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
