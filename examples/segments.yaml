# yaml-language-server: $schema=../segments.schema.json
segments:
  - name: vip
    description: Spent over 500 in a year
    rule: sum(order.total, 365d) > 500
  - name: vip-renewal
    description: Big spenders whose plan ends within two weeks
    rule: segment(vip) and subscription_expires_at within next 14d
  - name: lapsed-buyers
    rule: count(order) >= 2 and count(order, 90d) = 0
