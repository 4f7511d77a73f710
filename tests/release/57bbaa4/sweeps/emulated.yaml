format: 1
scenario: ../runs/campaign.yaml
command: run
seeds: [5]
set: {experiment.campaign: ~}
grid:
  networks.safe.scheme: [path, detour]
