"""The keys that every strategy has."""

from typing import Any, Literal

from pydantic import ConfigDict

from scenarios.schema.fields import Section, Series, key
from scenarios.schema.strategy_kinds import ACTION_FIELDS, options_class

GROUPS = ("generators", "loads", "data_centers", "storage")


class StrategyChoice(Section):
    """A strategy and the actions open to it. Any further keys are options of its kind."""

    model_config = ConfigDict(extra="allow")

    kind: str = key("truthful", "The name of the strategy.")
    markup: Series | None = key(None, "The markup, as a fraction of cost: 0.2 is 20%.")
    adder: Series | None = key(None, "The price adder, on top of cost and any markup.", "per MWh")
    share: Series | None = key(None, "The share of capacity that is offered, from 0 to 1.")
    discount: Series | None = key(None, "The demand discount, as a fraction of value from 0 to 1.")
    per: Literal["agent", "unit", "link", "link_type", "period", "market"] = key(
        "agent",
        "What gets its own action: the whole agent, or each unit, link, period, link type "
        "(spatial or temporal) or market (day-ahead or real-time).",
    )
    baseline: Literal["auto", "truthful", "none"] = key(
        "auto",
        "With `truthful`, the reward is profit minus the agent's profit had all bid truthfully. "
        "`auto` does the same if inputs differ between rounds, except for the two searches. In "
        "training it subtracts the agent's own mean profit on that day instead.",
    )

    @property
    def options(self) -> dict[str, Any]:
        """The further keys, which are the options of the strategy's kind."""
        return dict(self.model_extra or {})

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The lowest and the highest value of each action field that is written."""
        written = {name: getattr(self, name) for name in ACTION_FIELDS}
        return {
            name: (min(values), max(values)) if isinstance(values, tuple) else (values, values)
            for name, values in written.items()
            if values is not None
        }

    @property
    def chooses(self) -> bool:
        """Whether the agent picks its actions, which makes it a player in audits and games."""
        return options_class(self.kind).chooses

    @property
    def by_offer(self) -> bool:
        """Whether the agent sets a price and a quantity for each offer in each period."""
        return options_class(self.kind).by_offer

    @property
    def searches(self) -> bool:
        """Whether the agent picks its offers within ranges, and so has no action set."""
        return self.chooses and self.by_offer

    @property
    def self_scheduled(self) -> bool:
        """Whether the firm offers no links, and moves its load by itself."""
        by_search = self.searches and self.options.get("self_schedule") is True
        return by_search or self.kind == "price_chaser"
