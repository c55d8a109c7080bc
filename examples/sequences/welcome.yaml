name: welcome
trigger: { event: signup }
again: 365d
quiet_hours: none
steps:
  - { campaign: welcome-start.md }
  - { after: 2d, campaign: welcome-team.md, where: count(invite) = 0 }
  - { after: 4d, campaign: welcome-check-in.md }
