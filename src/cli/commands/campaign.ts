import { Option, type Command } from 'commander';
import { DELIVERY_STATES, type DeliveryState } from '../../db/schema/values.js';
import { addCommand, loadViews, run, wantsJson, withSegmail } from '../command.js';
import { jsonArray, printStream } from '../terminal.js';
import { addReviewCommands } from './campaign-review.js';
import { addSendCommands } from './campaign-send.js';

export function addCampaignCommands(program: Command): void {
  const campaign = addCommand(
    program,
    'campaign',
    'create, send and follow campaigns',
    'campaign send spring --segment winback --dry-run',
  );

  addCommand(
    campaign,
    'create <file>',
    'store a campaign file, or its new version',
    'campaign create spring.md',
  ).action(async (file: string, _: object, command: Command) => {
    await run(
      command,
      (segmail) => segmail.campaigns.create(file),
      (views, result) => views.created(result),
    );
  });

  addCommand(campaign, 'list', 'list the campaigns', 'campaign list').action(async (_: object, command: Command) => {
    await run(
      command,
      (segmail) => segmail.campaigns.list(),
      (views, result) => views.campaignList(result),
    );
  });

  addReviewCommands(campaign);
  addSendCommands(campaign);

  addCommand(campaign, 'status <name>', 'show how far a campaign has come', 'campaign status spring --watch')
    .option('--watch', 'follow it until it is neither sending nor scheduled')
    .action(async (name: string, { watch }: { watch?: boolean }, command: Command) => {
      await run(
        command,
        ({ campaigns }, onProgress) => (watch ? campaigns.watch(name, { onProgress }) : campaigns.status(name)),
        (views, result) => views.status(result),
      );
    });

  addCommand(
    campaign,
    'recipients <name>',
    'list each delivery, with its reason and reply',
    'campaign recipients spring --status failed --csv',
  )
    .addOption(new Option('--status <state>', 'only deliveries in this state').choices(DELIVERY_STATES))
    .option('--csv', 'print CSV')
    .action((name: string, { status, csv }: { status?: DeliveryState; csv?: boolean }, command: Command) =>
      withSegmail(async ({ campaigns }) => {
        const deliveries = campaigns.recipients(name, { status });
        const views = await loadViews();
        if (wantsJson(command)) await printStream(jsonArray(deliveries));
        else await printStream(csv ? views.deliveriesCsv(deliveries) : views.deliveryLines(deliveries));
      }),
    );
}
