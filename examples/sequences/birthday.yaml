name: birthday
trigger: { enters: anniversary(attr.birthday) }
again: 300d
# The day begins at midnight. The mail waits for the morning, and is dropped if it would come a day late.
quiet_hours: 21:00-09:00
max_delay: 1d
steps:
  - { campaign: birthday.md }
