# Metropolitan France. Every default is this case's; its vaccines, classes and scenarios are in campaign.yaml.
format_version: 1
name: France
