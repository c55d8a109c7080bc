import { anyOf } from './any-of.js';

export const FULL = anyOf(
  /\b(?:mail ?box|inbox|mail ?folder|account)\W{1,6}(?:is )?(?:\w+ )?full|\bfull mailbox/,
  /\bover ?(?:the |their |its )?(?:allowed )?quota|\bquota ?(?:exceed|full|violation)|\bout of storage/,
  /\bexceed\w* .{0,30}(?:quota|storage allocation)|\bmailbox (?:size limit|exceed)|\btoo many messages in/,
  /\bpostfach\b.{0,30}\bvoll|\bbo[iî]te\b.{0,40}\bpleine|\bbuz[oó]n\b.{0,30}\blleno|\bcasella\b.{0,30}\bpiena/,
  /\bcaixa\b.{0,40}\bcheia|\b(?:postvak|mailbox)\b.{0,30}\bvol\b|ящик.{0,30}переполнен|メールボックスが(?:いっぱい|一杯)|邮箱已满/,
);

export const SUSPENDED = anyOf(
  /\b(?:account|mailbox|user|recipient|address)\b.{0,40}\b(?:disabled|suspended|inactive|frozen|locked|deactivated|discontinued|not active)/,
  /\b(?:disabled|suspended|inactive|locked) (?:account|mailbox|user|recipient)|\b(?:account|mailbox) (?:has |is )?(?:expired|blocked)/,
);

const WHO = String.raw`(?:user|mailbox|recipient|rcpt|(?<!ip )address(?:ee)?|account|alias|e-?mail)(?: ?(?:name|id))?`;
// "May not exist" is a guess that a report lists among others.
const NOT = String.raw`(?:(?<!may |might )\bnot|n't|\bno longer)`;

const NO_USER_IN_ENGLISH = anyOf(
  new RegExp(
    String.raw`\b${WHO}\W{0,8}(?:is |was )?(?:(?:wrong|incorrect) or )?(?:unknown(?! error)|invalid|non-?existent|(?:not|n't|no longer) ?(?:found|known|listed|recogni[sz]ed|valid|registered|present|in use|here))`,
  ),
  new RegExp(String.raw`\b${WHO}\b.{0,40}${NOT} (?:exist|be found)`),
  new RegExp(String.raw`\bno such (?:local |virtual |e-?mail )?(?:${WHO}|person)`),
  new RegExp(String.raw`(?:\bnot|n't|\bunable to) (?:find|locate) (?:the |an? |this |that )?${WHO}\b`),
  /\b(?:unknown|invalid|illegal|non-?existent|unrecogni[sz]ed|bad destination) (?:or \w+ )?(?:e-?mail |local[ -]|virtual |final delivery )?(?:user|recipient|rcpt|mailbox|account|alias|part|address(?! error))/,
  /\bno mailbox|\bno (?:user|account|one) (?:here |at this address|(?:by|with) that name)|\bnot (?:an? (?:valid|known)|our) (?:user|mailbox|recipient|customer)/,
  /(?:\bnot|n't) have an? \S+ account|\bnot (?:listed|found) in .{0,30}(?:directory|address book|recipient table)/,
  /\b(?:addressed|recipient)\b.{0,40}(?:\bnot|n't) (?:\w+ )?match an?y? (?:\S+ )?(?:e-?mail address|user|mailbox)/,
  /recip(?:ient)?notfound|\b(?:user|recipient) (?:has moved|no longer on)|\baddress no longer accepts mail/,
  /\bunroute?able address|\b5\.1\.0 address rejected|\bmailbox\W+(?:is )?unavailable|\b(?:bad|malformed) (?:recipient )?address(?: syntax)?\b/,
);

const NO_USER_TRANSLATED = anyOf(
  /(?:benutzer|empf[äa]e?nger|postfach|adresse)\b.{0,40}\b(?:unbekannt|existiert nicht|nicht gefunden)|\bunbekannter? (?:benutzer|empf)/,
  /\b(?:utilisateur|destinataire|adresse|bo[iî]te)\b.{0,50}\b(?:inconnue?|introuvable|invalide|inexistante?|n.existe pas)\b/,
  /\b(?:usu[aá]rio|destinat[aá]rio|direcci[oó]n|buz[oó]n|endere[cç]o)\s.{0,50}\b(?:desconocid|desconhecid|inexistente|n[aã]?o (?:existe|(?:se |foi )?encontr))/,
  /\b(?:utente|destinatario|indirizzo|casella)\b.{0,50}\b(?:sconosciut|inesistente|non esiste|non (?:è stato )?trovato)/,
  /(?:gebruiker|ontvanger|adres)\b.{0,50}\b(?:onbekend|bestaat niet|niet gevonden)|\bonbekende (?:gebruiker|ontvanger)/,
  /(?:u[żz]ytkownik|konto|adres)\b.{0,40}\bnie istnieje|\bnie ma takiego (?:u[żz]ytkownika|konta)|\bok[äa]nd (?:användare|mottagare)/,
  /(?:пользователь|адрес|ящик).{0,40}не (?:найден|существует)|нет такого (?:пользователя|адреса|ящика)/,
  /(?:ユーザー?|アドレス|宛先|あて先).{0,30}(?:存在しません|見つかりません|リストに(?:ありません|見つかりません))|(?:宛先|あて先|ユーザー?)不明/,
  /(?:用户|用戶|邮箱|信箱|地址|收件人).{0,10}不存在|존재하지 않는 (?:사용자|계정|주소)/,
);

export const NO_USER = anyOf(NO_USER_IN_ENGLISH, NO_USER_TRANSLATED);

export const NO_DOMAIN = anyOf(
  /\b(?:host|domain)(?: ?name)?\W{1,8}(?:is |was )?(?:unknown|not found)|\b(?:unknown|no such|illegal) (?:host|domain)/,
  new RegExp(String.raw`\bdomain\b.{0,60}${NOT} (?:exist|be found)`),
  /\bnxdomain|\bnon-?existent ?(?:domain|host)|\b(?:invalid|unroute?able) (?:mail |recipient |destination )?domain/,
  /\b(?:no|null) ?mx\b|(?:\bnot|n't) find (?:any host|a mail exchanger)|\bno data record of requested type|\bmx\W.{0,40}\bno relevant answers/,
);

export const NO_MAIL =
  /\b(?:host|domain)\b.{0,60}\b(?:does(?: not|n't) (?:accept|receive)|accepts no) (?:e-?)?mail\b(?! (?:from|with|for|that))|\bno smtp service/i;

/** A provider's last word on a recipient's domain, which it gives whether or not the domain exists. */
export const UNRESOLVED = /\bunable to (?:get mx info|look ?up dns)|\bdomain is not reachable/i;
