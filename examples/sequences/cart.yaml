name: cart
trigger: { event: checkout, where: total >= 20 }
where: not tier(enterprise)
exit: { event: order }
again: 7d
steps:
  - { after: 1h, campaign: cart-1.md }
  - { after: 1d, campaign: cart-2.md, where: not clicked(cart-1) }
holdout: 10
goal: order
goal_value: total
